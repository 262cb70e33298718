"""The phones' server: it receives recordings from the Sensor Logger app, learns a model for each wearer, and asks."""
