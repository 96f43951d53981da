<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-hesdesk-project">
    <comment>HES Desk project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="hesdesk"/>
    <glob pattern="*.hesdesk"/>
  </mime-type>
</mime-info>
