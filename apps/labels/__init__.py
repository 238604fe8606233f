"""Label sets, tag rules, blinded review and agreement."""
