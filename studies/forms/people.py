from typing import Any

from django import forms
from django.contrib.auth.forms import UserCreationForm, UsernameField

from studies.models import MemberRole, User

_ROLES = [choice for choice in MemberRole.choices if choice[0] != MemberRole.FORMER]


class AccountForm(UserCreationForm):
    class Meta:
        model = User
        fields = ("username", "first_name", "last_name")
        help_texts = {"username": ""}


class NewMemberForm(AccountForm):
    role = forms.ChoiceField(choices=_ROLES)
    field_order = ["role"]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields["username"].widget.attrs["autofocus"] = False  # or the page scrolls past a link that is shown once


class InvitationForm(forms.ModelForm):
    role = forms.ChoiceField(choices=_ROLES)
    field_order = ["role"]

    class Meta:
        model = User
        fields = ("username", "first_name", "last_name", "email")
        field_classes = {"username": UsernameField}
        help_texts = {"username": ""}

    def clean_username(self) -> str:
        if User.objects.filter(username__iexact=self.cleaned_data["username"]).exists():
            raise forms.ValidationError("An account has this username. Add that one, or choose another name.")
        return self.cleaned_data["username"]


class EmailForm(forms.Form):
    email = forms.EmailField(label="Email address", max_length=254, required=False)


class InviteAgainForm(EmailForm):
    username = forms.CharField(max_length=150)


class ForgottenForm(forms.Form):
    name = forms.CharField(label="Username or email address", max_length=254)


class MemberForm(forms.Form):
    username = forms.CharField(label="Their username", max_length=150)
    role = forms.ChoiceField(choices=MemberRole.choices)

    def clean_username(self) -> User:
        user = User.objects.filter(username=self.cleaned_data["username"], is_active=True).first()
        if user is None:
            raise forms.ValidationError("No account has this username. Make a new one instead.")
        return user


class NameForm(forms.Form):
    name = forms.CharField(max_length=100)
