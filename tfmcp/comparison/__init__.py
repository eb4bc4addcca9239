"""Set a fit beside other fits, and the CP model beside other models."""
