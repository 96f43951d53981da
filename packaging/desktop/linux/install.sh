#!/bin/sh
# Add HES Desk to this user's menu, and open .hesdesk files with it. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
mkdir -p "$data/applications" "$data/mime/packages" "$data/icons/hicolor/256x256/apps"
cp "$here/hesdesk.png" "$data/icons/hicolor/256x256/apps/hesdesk.png"
cp "$here/hesdesk-project.xml" "$data/mime/packages/"
# A desktop entry gives these characters a meaning, even between quotation marks.
program=$(printf '%s' "$here/hesdesk" | sed 's/\\/\\\\\\\\/g; s/["`$]/\\\\&/g; s/%/%%/g')
{ grep -v '^Exec=' "$here/hesdesk.desktop"; printf 'Exec="%s" %%f\n' "$program"; } > "$data/applications/hesdesk.desktop"
if command -v update-mime-database >/dev/null; then update-mime-database "$data/mime"; fi
if command -v update-desktop-database >/dev/null; then update-desktop-database "$data/applications"; fi
echo "HES Desk is in your applications menu."
