# Three sweeps, each with a table and a figure.

STUDIES := capacity epochs outages

.PHONY: studies figures $(STUDIES)
.SECONDARY: $(STUDIES:%=$(BUILD)/studies/%.csv)

studies: $(STUDIES)

$(STUDIES): %: $(BUILD)/studies/%.png

$(BUILD)/studies/%.csv: pipelines/studies/%.toml $(call sources,ephem visibility schedule metrics sweep) \
		$(wildcard $(PARAMS)/*.toml) | $(INSTALLED)
	@mkdir -p $(@D)
	$(BIN)/jcpd-sweep $< -o $@

$(BUILD)/studies/%.png: $(BUILD)/studies/%.csv $(wildcard pipelines/*.py pipelines/studies/*.py stages/jcpd/tools/figures/*.py)
	$(BIN)/python -m pipelines.studies.results $* $< $@

# Refresh the manual's figures.
figures: paper studies
	cp $(filter %.png,$(addprefix $(PAPER)/,$(PAPER_RESULTS))) $(STUDIES:%=$(BUILD)/studies/%.png) docs/figures/
