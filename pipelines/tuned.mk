# The search that made `--params tuned`. It sees four epochs of 2025, and none that a study reports on.

TUNING := $(BUILD)/tuned
TUNING_EPOCHS := 2025-02-03 2025-05-11 2025-08-17 2025-11-23

.PHONY: tuned
tuned: $(TUNING)/tuned.toml
	@echo "To ship it: cp $< $(PARAMS)/"

$(TUNING)/%.arrow: $(call sources,ephem visibility) | $(INSTALLED)
	@mkdir -p $(@D)
	$(call step,visibility)
	$(Q)jcpd-ephem paper --set epoch=$* | jcpd-visibility --compress -o $@

# The bounds are tighter than what the result must meet, since a sample flatters what is fitted to it.
$(TUNING)/tuned.toml: $(TUNING_EPOCHS:%=$(TUNING)/%.arrow) pipelines/tuned.mk
	$(call step,tune)
	$(Q)$(BIN)/jcpd-tune $(filter %.arrow,$^) --states 72 --report-states 1920 --trials 2500 --seed 1 \
		--minimize delay_gnss --require 'delay_lp<=0.5' --require 'satisfaction>=0.9997' \
		--require 'ranging_met_gnss>=0.998' --require 'ranging_met_lp>=1' -o $@
