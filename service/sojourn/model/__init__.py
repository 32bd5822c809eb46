"""The vocabulary of requests and answers, and the errors. No mathematics lives here."""
