"""What a further lead gives where one is lost."""
