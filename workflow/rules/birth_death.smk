# The classical birth-death queues.

figure("birth_death_models", "models.py", config["birth_death"])
