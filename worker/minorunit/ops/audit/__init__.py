"""Works out every order again from its facts, and mends those whose events disagree."""
