"""Every standard that a report knows."""

from studies.validation.standards.esh_2023 import rules as esh_2023
from studies.validation.standards.ieee_1708 import rules as ieee_1708
from studies.validation.standards.iso_81060_2 import rules as iso_81060_2
from studies.validation.standards.iso_81060_3 import rules as iso_81060_3
from studies.validation.standards.own import rules as own

RULES = (*iso_81060_2.RULES, *ieee_1708.RULES, *iso_81060_3.RULES, *esh_2023.RULES, *own.RULES)
