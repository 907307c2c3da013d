"""A live trial: source, engine, models, recorder and window, each in a process of its own."""
