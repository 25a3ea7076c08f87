from django import forms

from estimation.estimators.frozen import LARGEST_FILE_BYTES


class ModelFileForm(forms.Form):
    file = forms.FileField(label="A model frozen in another study (.skops)")

    def clean_file(self) -> bytes:
        file = self.cleaned_data["file"]
        if file.size > LARGEST_FILE_BYTES:
            raise forms.ValidationError(f"The file is over {LARGEST_FILE_BYTES // 2**20} MB.")
        return file.read()
