"""One UTC day of callbacks, by time of receipt: does it add up, and does the topic agree?"""
