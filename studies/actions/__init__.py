"""Every write to a study, as plain verbs that take the actor and leave an audit event."""
