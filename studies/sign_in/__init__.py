"""What joins django-allauth, the mail server and the identity provider to the accounts."""
