"""Publishers' formats, each turned into the tables of a region."""
