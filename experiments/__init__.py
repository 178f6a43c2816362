"""What to do and how to show it: experiments, scenarios, figures and the command line."""
