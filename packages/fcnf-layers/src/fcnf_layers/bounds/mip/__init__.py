"""The bounders that hand a mixed-integer model to HiGHS, and the models that they build."""
