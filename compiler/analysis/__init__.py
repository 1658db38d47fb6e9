"""What is found by way of runs, or in place of them: steady and periodic states, derivatives and optima."""
