"""The science, without Django, in four layers: protocol, ledger, statistics and standards."""
