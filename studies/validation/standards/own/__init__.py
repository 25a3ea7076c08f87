"""The limits that this project sets where no standard does."""
