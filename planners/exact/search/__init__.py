"""Looking for better schedules with the help of the models."""
