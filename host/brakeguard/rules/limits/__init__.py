"""The regulations' figures as data, a module for each. The simulator drives its tests from them.

(?) marks a figure that is unconfirmed; docs/rules.md says where each comes from.
"""
