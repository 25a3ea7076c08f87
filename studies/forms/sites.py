"""Forms for a study's identity, its time zone and its sites."""

from typing import Any

from django import forms
from django.conf import settings

from studies.actions.corrections import version_of
from studies.formats.tables import cells
from studies.forms.fields import ParsedField, ReasonField, zone_field
from studies.models import Site, Study
from studies.validation.protocol.trial import MOST_SPHYGMOMANOMETER_MONTHS, USUAL_SPHYGMOMANOMETER_MONTHS


def _text(label: str) -> forms.CharField:
    return forms.CharField(label=label, required=False, max_length=200)


class IdentityForm(forms.Form):
    sponsor = _text("Sponsor")
    protocol_version = _text("Protocol version")
    ethics_number = _text("Ethics number")
    registry_number = _text("Registry number")
    time_zone = zone_field(f"Empty: the installation's, {settings.TIME_ZONE}.")
    sphygmomanometer_months = forms.IntegerField(
        label="A sphygmomanometer's calibration lasts, months",
        required=False,
        min_value=1,
        max_value=MOST_SPHYGMOMANOMETER_MONTHS,
        help_text=f"Empty: {USUAL_SPHYGMOMANOMETER_MONTHS}.",
    )
    reason = ReasonField(label="Reason, if a value changes", required=False)
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, study: Study) -> None:
        super().__init__(data, initial=vars(study) | {"seen": version_of(study)})


class SiteForm(forms.Form):
    name = ParsedField(cells.subject_code)
    time_zone = zone_field("Empty: the study's.")


class SiteChangeForm(SiteForm):
    reason = ReasonField(label="Reason for the change")
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, data: Any, site: Site) -> None:
        super().__init__(data, initial=vars(site) | {"seen": version_of(site)})
