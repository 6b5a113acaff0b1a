"""What is made of a graph's runs: reports for people, and summaries for programs."""
