"""The rows that a study is stored in."""

from studies.models.audit import AuditEvent
from studies.models.device import Device, Upload
from studies.models.field import FieldEntry, StudyField
from studies.models.method import Estimate, Method
from studies.models.monitoring import ResultsHold, SourceCheck
from studies.models.query import Query, QueryMessage
from studies.models.recording import Recording, RecordingSpan
from studies.models.session import Measurement, ObserverReading, Reference, Session
from studies.models.signature import Signature
from studies.models.study import MemberRole, Membership, Site, Study, TableImport
from studies.models.subject import Cuff, Subject
from studies.models.user import MemberToken, OneTimeLink, User

__all__ = [
    "AuditEvent",
    "Cuff",
    "Device",
    "Estimate",
    "FieldEntry",
    "Measurement",
    "MemberRole",
    "MemberToken",
    "Membership",
    "Method",
    "ObserverReading",
    "OneTimeLink",
    "Query",
    "QueryMessage",
    "Recording",
    "RecordingSpan",
    "Reference",
    "ResultsHold",
    "Session",
    "Signature",
    "Site",
    "SourceCheck",
    "Study",
    "StudyField",
    "Subject",
    "TableImport",
    "Upload",
    "User",
]
