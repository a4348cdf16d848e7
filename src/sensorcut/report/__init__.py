"""What is made of several analyses together: the page, the tables of weak spots, and the paper's experiment."""
