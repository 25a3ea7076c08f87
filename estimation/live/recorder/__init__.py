"""The program beside the sensor that sends its samples to the site."""
