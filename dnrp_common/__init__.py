"""What every package uses: errors, reading text, wording messages, and files that belong to the user."""
