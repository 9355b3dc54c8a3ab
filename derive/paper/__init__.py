"""What Tan and Gershwin (2001) print, as data, and what each formula is held against."""
