"""Write the record of all results once more, when they are complete. It has no time in it."""

from common import plan, records

if __name__ == "__main__":
    records.publish(plan.announced())
