"""New York taxi trips, downloaded from the Taxi and Limousine Commission (TLC) and counted."""
