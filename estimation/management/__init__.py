"""What estimation's commands share."""
