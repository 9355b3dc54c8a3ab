"""Every measure, built in or a user's: its one definition, and what that asks to have integrated."""
