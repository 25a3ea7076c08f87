from studies.models.audit import AuditEvent
from studies.models.method import Estimate, Method
from studies.models.recording import Device, Recording, RecordingSpan
from studies.models.session import Measurement, ObserverReading, Reference, Session
from studies.models.study import MemberRole, Membership, Study, TableImport
from studies.models.subject import Cuff, Subject
from studies.models.user import User

__all__ = [
    "AuditEvent",
    "Cuff",
    "Device",
    "Estimate",
    "Measurement",
    "MemberRole",
    "Membership",
    "Method",
    "ObserverReading",
    "Recording",
    "RecordingSpan",
    "Reference",
    "Session",
    "Study",
    "Subject",
    "TableImport",
    "User",
]
