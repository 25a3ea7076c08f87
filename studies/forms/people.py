from django import forms
from django.contrib.auth.forms import UserCreationForm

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
