# Fail pairs at random, and plot the service with and without repair.

REPAIR_SCENARIO = paper
REPAIR_DURATION = 3h
# Of the pairs that are ever in view.
REPAIR_PERCENTS = 0 2 5 10 20 30
REPAIR_SEEDS = 3

REPAIR := $(BUILD)/repair

SETTING_repair = $(REPAIR_SCENARIO) $(REPAIR_DURATION) $(REPAIR_SEEDS) $(REPAIR_PERCENTS) $(EPHEM) $(VISIBILITY) $(SCHEDULE)
$(eval $(call setting,repair))

.PHONY: repair
repair: $(REPAIR)/repair.png

$(REPAIR)/ephemeris.arrow: $(PAPER)/settings/repair $(call sources,ephem) $(wildcard stages/jcpd/ephem/scenarios/*) | $(INSTALLED)
	@mkdir -p $(@D)
	$(call step,ephem)
	$(Q)$(EPHEM) $(REPAIR_SCENARIO) --set duration=$(REPAIR_DURATION) $(INTO_TARGET)

$(REPAIR)/topology.arrow: $(REPAIR)/ephemeris.arrow $(call sources,visibility)
	$(call step,visibility)
	$(Q)$(VISIBILITY) < $< $(INTO_TARGET)

$(REPAIR)/plan.arrow: $(REPAIR)/topology.arrow $(call sources,schedule)
	$(call step,schedule)
	$(Q)$(SCHEDULE) < $< $(INTO_TARGET)

$(REPAIR)/repair.csv: $(REPAIR)/plan.arrow $(REPAIR)/topology.arrow pipelines/repair/trials.py \
		$(call sources,metrics tools/check tools/replan)
	$(call step,replan)
	$(Q)$(BIN)/python -m pipelines.repair.trials $(filter %.arrow,$^) $(REPAIR_SEEDS) $(REPAIR_PERCENTS) $(INTO_TARGET)

$(REPAIR)/repair.png: $(REPAIR)/repair.csv $(wildcard pipelines/*.py pipelines/repair/*.py stages/jcpd/tools/figures/*.py)
	$(call step,results)
	$(Q)$(BIN)/python -m pipelines.repair.results $< $@
