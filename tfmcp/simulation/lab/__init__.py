"""The numbers behind the Lab's lessons."""
