# `make docs`: the API reference, from the comments in the source.
.PHONY: docs
docs: all
	$(BUILD)/cupola scripts/api.lua >$(BUILD)/api.md && mv $(BUILD)/api.md docs/api.md
