# The paper's study: each user count with each method, from scenario to figures.

SCENARIO = paper
DURATION = 7d
USERS = 48 56 64 72
METHODS = group1 group2 group3 fcp fcp-original tuned
# A method with a file METHOD.toml here is J-CPD with those parameters. Any other is `--algo METHOD`.
PARAMS = stages/jcpd/schedule/parameter_sets

PAPER := $(BUILD)/paper
CASES := $(foreach users,$(USERS),$(addprefix $(users)/,$(METHODS)))
PAPER_RESULTS := delay-gnss.png delay-lp.png ranging-gnss.png ranging-lp.png \
	satisfaction.md link-types.md computing-time.md summary.md

sources = $(shell find $(addprefix stages/jcpd/,formats $(1)) -name '*.py')
parameter_file = $(wildcard $(PARAMS)/$(1).toml)
method_options = $(if $(call parameter_file,$(1)),--algo jcpd --params $(call parameter_file,$(1)),--algo $(1))
scheduler = $(or $(SCHEDULE_$(1)),$(SCHEDULE))
files_among = $(foreach path,$(wildcard $(1)),$(if $(wildcard $(path)/.),,$(path)))
NOW = python -c 'import time; print(time.time())'

# A result takes its name only once it is whole, so not even a kill leaves half of one.
INTO_TARGET = > $@.part && mv $@.part $@ || { rm -f $@.part; false; }

# $(PAPER)/settings/NAME holds the variable SETTING_NAME, and is rewritten only when that changes.
# What depends on it is then made again. Files that the setting names count too.
define setting
ifneq ($$(strip $$(SETTING_$(1))),$$(shell cat $(PAPER)/settings/$(1) 2>/dev/null))
$(PAPER)/settings/$(1): FORCE
endif
$(PAPER)/settings/$(1): export JCPD_SETTING = $$(strip $$(SETTING_$(1)))
$(PAPER)/settings/$(1): $$(call files_among,$$(SETTING_$(1)))
	@mkdir -p $$(@D) && printf '%s\n' "$$$$JCPD_SETTING" > $$@
endef

SETTING_ephem = $(EPHEM) $(SCENARIO) --set duration=$(DURATION)
SETTING_visibility = $(VISIBILITY)
SETTING_metrics = $(METRICS)
SETTING_results = --users $(USERS) --methods $(METHODS) --title '$(SCENARIO), $(DURATION)'
$(foreach method,$(METHODS),$(eval SETTING_$(method) = $$(call scheduler,$(method)) $$(call method_options,$(method))))
$(foreach name,ephem visibility metrics results $(METHODS),$(eval $(call setting,$(name))))

.PHONY: paper plans greedy
.SECONDARY: $(foreach users,$(USERS),$(PAPER)/$(users)/ephemeris.arrow $(PAPER)/$(users)/topology.arrow)

paper: $(addprefix $(PAPER)/,$(PAPER_RESULTS))

plans: $(CASES:%=$(PAPER)/%.json)

# Compile before any run is timed.
$(PAPER)/compiled: $(call sources,visibility schedule metrics) | $(INSTALLED)
	@mkdir -p $(@D)
	jcpd-ephem paper --set duration=6min | jcpd-visibility | jcpd-schedule | jcpd-metrics > /dev/null
	@touch $@

$(PAPER)/%/ephemeris.arrow: $(PAPER)/settings/ephem $(call sources,ephem) $(wildcard stages/jcpd/ephem/scenarios/*) | $(PAPER)/compiled
	@mkdir -p $(@D)
	$(SETTING_ephem) --set user.U.count=$* $(INTO_TARGET)

$(PAPER)/%/topology.arrow: $(PAPER)/%/ephemeris.arrow $(PAPER)/settings/visibility $(call sources,visibility)
	($(VISIBILITY)) < $< $(INTO_TARGET)

SCHEDULE_SOURCES := $(call sources,schedule)
METRICS_SOURCES := $(call sources,metrics check)

define method_rules
$(USERS:%=$(PAPER)/%/$(1).arrow): $(PAPER)/%/$(1).arrow: $(PAPER)/%/topology.arrow $(PAPER)/settings/$(1) $(SCHEDULE_SOURCES)
	@$$(NOW) > $$(@D)/$(1).times
	($$(SETTING_$(1)) && $$(NOW) >> $$(@D)/$(1).times) < $$< $$(INTO_TARGET)

$(USERS:%=$(PAPER)/%/$(1).json): $(PAPER)/%/$(1).json: $(PAPER)/%/$(1).arrow $(PAPER)/settings/metrics $(METRICS_SOURCES)
	jcpd-check $$< --topology $$(@D)/topology.arrow
	($$(METRICS) --format json) < $$< $$(INTO_TARGET)
endef
$(foreach method,$(METHODS),$(eval $(call method_rules,$(method))))

# As a pattern rule, one run makes all its targets, in any version of make.
$(addprefix $(BUILD)/%/,$(PAPER_RESULTS)): $(CASES:%=$(PAPER)/%.json) $(PAPER)/settings/results \
		$(wildcard pipelines/*.py pipelines/paper/*.py pipelines/paper/*.toml stages/jcpd/tools/figures/*.py)
	$(BIN)/python -m pipelines.paper.results $(PAPER) $(SETTING_results)

# A scheduler of one's own, swapped in, checked, and compared with J-CPD.
GREEDY_DURATION = 1d
greedy: | $(INSTALLED)
	$(MAKE) plans BUILD=$(BUILD)/greedy DURATION=$(GREEDY_DURATION) USERS=64 METHODS='group2 greedy' \
		SCHEDULE_greedy='python pipelines/greedy.py'
	$(BIN)/jcpd-metrics $(BUILD)/greedy/paper/64/group2.arrow $(BUILD)/greedy/paper/64/greedy.arrow
