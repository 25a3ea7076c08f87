"""The pages' forms, which parse and leave the rules to actions."""
