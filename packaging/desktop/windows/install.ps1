# Add HES Desk to this user's Start menu, and open .hesdesk files with it. Run it again after moving the folder.
$program = Join-Path $PSScriptRoot "HES Desk.exe"
$link = Join-Path ([Environment]::GetFolderPath("Programs")) "HES Desk.lnk"
$shortcut = (New-Object -ComObject WScript.Shell).CreateShortcut($link)
$shortcut.TargetPath = $program
$shortcut.Save()
$classes = "HKCU:\Software\Classes"
New-Item -Force "$classes\.hesdesk" -Value "HESDesk.Project" | Out-Null
New-Item -Force "$classes\HESDesk.Project" -Value "HES Desk project" | Out-Null
New-Item -Force "$classes\HESDesk.Project\DefaultIcon" -Value "`"$program`",0" | Out-Null
New-Item -Force "$classes\HESDesk.Project\shell\open\command" -Value "`"$program`" `"%1`"" | Out-Null
Write-Output "HES Desk is in your Start menu."
