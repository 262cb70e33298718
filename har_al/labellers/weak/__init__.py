"""Weak labellers: rules that label recordings without a model or answers, and are often but not always right."""
