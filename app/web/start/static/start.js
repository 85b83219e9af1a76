// The guide opens with the browser's own time zone, which is nearly always the plant's.
"use strict";

const zoneField = document.querySelector("#timezone");
if (zoneField) zoneField.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
