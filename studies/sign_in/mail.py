"""Getting a one-time link to its person: by mail, or else through whoever made it."""

import logging
from dataclasses import dataclass

from django.conf import settings
from django.core.mail import send_mail
from django.http import HttpRequest
from django.template.loader import render_to_string

from studies.actions.links import NewLink

logger = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Delivery:
    link: NewLink
    url_to_show: str = ""  # empty once it is mailed, so that only its person holds it
    has_failed: bool = False


def can_mail() -> bool:
    return bool(settings.EMAIL_HOST)


def url_of(request: HttpRequest, link: NewLink) -> str:
    return settings.SITE_URL + link.path if settings.SITE_URL else request.build_absolute_uri(link.path)


def deliver(request: HttpRequest, link: NewLink) -> Delivery:
    url = url_of(request, link)
    if not (can_mail() and link.person.email):
        return Delivery(link, url)
    return Delivery(link) if mail_link(link, url, by=str(request.user)) else Delivery(link, url, has_failed=True)


def mail_link(link: NewLink, url: str, *, by: str = "") -> bool:
    """Whether the mail server took it."""
    subject = "Your invitation to bpvalidate" if link.person.is_invited else "Reset your sign-in to bpvalidate"
    text = render_to_string("accounts/link_mail.txt", {"link": link, "url": url, "by": by})
    try:
        send_mail(subject, text, None, [link.person.email])
    except (OSError, ValueError):
        logger.exception("The mail server did not take a message")
        return False
    return True
