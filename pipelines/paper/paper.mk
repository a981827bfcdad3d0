# The paper's study: each user count with each method, from scenario to figures.

SCENARIO = paper
DURATION = 7d
USERS = 48 56 64 72
METHODS = group1 group2 group3 fcp fcp-original tuned
# A method with a file METHOD.toml in PARAMS is J-CPD with those parameters. One with a file METHOD.py in any
# of WEIGHTS has those weights. Any other is `--algo METHOD`.
PARAMS = stages/jcpd/schedule/parameter_sets
WEIGHTS = . $(PARAMS) pipelines/weights
# The refined plan and the bound are made for so many of each case's first states; 0 leaves them out.
SAMPLE_STATES = 120

PAPER := $(BUILD)/paper
CASES := $(foreach users,$(USERS),$(addprefix $(users)/,$(METHODS)))
PAPER_RESULTS := delay-gnss.png delay-lp.png ranging-gnss.png ranging-lp.png wait.png \
	satisfaction.md link-types.md computing-time.md summary.md

IS_SAMPLING := $(filter-out 0,$(SAMPLE_STATES))
SAMPLES := $(if $(IS_SAMPLING),$(USERS:%=$(PAPER)/samples/%.json))

sources = $(shell find $(addprefix stages/jcpd/,network arrow text $(1)) -name '*.py')
parameter_file = $(wildcard $(PARAMS)/$(1).toml)
scheduler = $(or $(SCHEDULE_$(1)),$(SCHEDULE))
# To another scheduler, METHOD.py may be its own program.
weights_file = $(if $(filter jcpd-schedule,$(notdir $(firstword $(call scheduler,$(1))))),$(firstword $(wildcard $(WEIGHTS:%=%/$(1).py))))
algorithm = $(or $(call weights_file,$(1)),$(if $(call parameter_file,$(1)),jcpd,$(1)))
method_options = --algo $(call algorithm,$(1)) $(addprefix --params ,$(call parameter_file,$(1)))
files_among = $(foreach path,$(wildcard $(1)),$(if $(wildcard $(path)/.),,$(path)))
# METHOD.times holds when the scheduler started and ended, and whether other steps could run beside it.
NOW = python -c 'import time; print(time.time())'
ENDED = echo $$($(NOW)) $(if $(filter-out -j1,$(JOB_FLAGS)),parallel)

# A result takes its name only once it is whole, so not even a kill leaves half of one.
INTO_TARGET = > $@.part && mv $@.part $@ || { rm -f $@.part; false; }

# Only our own stages write and read compressed files. One that is swapped in reads a plain copy.
is_swapped = $(strip $(word 2,$(1)) $(filter-out jcpd-ephem jcpd-visibility jcpd-schedule jcpd-metrics,$(1)))
compress = $(if $(call is_swapped,$(1)),,--compress)
# These take the command that wrote the input, and the one that reads it.
needs_copy = $(and $(call compress,$(1)),$(call is_swapped,$(2)))
copy_input = $(if $(needs_copy),trap 'rm -f $@.in' EXIT INT TERM; jcpd-cat $< -o $@.in &&)
input = $(if $(needs_copy),$@.in,$<)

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
SETTING_results = --users $(USERS) --methods $(METHODS) --title '$(SCENARIO), $(DURATION)' $(if $(IS_SAMPLING),--samples)
SETTING_sample = $(SAMPLE_STATES)
$(foreach method,$(METHODS),$(eval SETTING_$(method) = $$(call scheduler,$(method)) $$(call method_options,$(method))))
$(foreach name,ephem visibility metrics results sample $(METHODS),$(eval $(call setting,$(name))))

.PHONY: paper plans greedy
.SECONDARY: $(foreach users,$(USERS),$(PAPER)/$(users)/ephemeris.arrow $(PAPER)/$(users)/topology.arrow)

paper: $(addprefix $(PAPER)/,$(PAPER_RESULTS))

plans: $(CASES:%=$(PAPER)/%.json)

# Compile before any run is timed.
$(PAPER)/compiled: $(call sources,visibility schedule metrics) | $(INSTALLED)
	@mkdir -p $(@D)
	$(call step,compile,the four stages)
	$(Q)jcpd-ephem paper --set duration=6min | jcpd-visibility | jcpd-schedule | jcpd-metrics > /dev/null
	@touch $@

$(PAPER)/%/ephemeris.arrow: $(PAPER)/settings/ephem $(call sources,ephem) $(wildcard stages/jcpd/ephem/scenarios/*) | $(PAPER)/compiled
	@mkdir -p $(@D)
	$(call step,ephem)
	$(Q)$(SETTING_ephem) --set user.U.count=$* $(call compress,$(EPHEM)) $(INTO_TARGET)

$(PAPER)/%/topology.arrow: $(PAPER)/%/ephemeris.arrow $(PAPER)/settings/visibility $(call sources,visibility)
	$(call step,visibility)
	$(Q)$(call copy_input,$(EPHEM),$(VISIBILITY)) \
		($(VISIBILITY) $(call compress,$(VISIBILITY))) < $(call input,$(EPHEM),$(VISIBILITY)) $(INTO_TARGET)

SCHEDULE_SOURCES := $(call sources,schedule)
METRICS_SOURCES := $(call sources,metrics tools/check)

define method_rules
$(USERS:%=$(PAPER)/%/$(1).arrow): $(PAPER)/%/$(1).arrow: $(PAPER)/%/topology.arrow $(PAPER)/settings/$(1) $(SCHEDULE_SOURCES)
	$$(call step,schedule)
	$$(Q)$$(call copy_input,$$(VISIBILITY),$$(call scheduler,$(1))) $$(NOW) > $$(@D)/$(1).times && \
		($$(SETTING_$(1)) $$(call compress,$$(call scheduler,$(1))) && $$(ENDED) >> $$(@D)/$(1).times) \
		< $$(call input,$$(VISIBILITY),$$(call scheduler,$(1))) $$(INTO_TARGET)

$(USERS:%=$(PAPER)/%/$(1).json): $(PAPER)/%/$(1).json: $(PAPER)/%/$(1).arrow $(PAPER)/settings/metrics $(METRICS_SOURCES)
	$$(Q)said=$$$$(jcpd-check $$< --topology $$(@D)/topology.arrow); status=$$$$?; \
		$$(call say,check,"$$$$said"); exit $$$$status
	$$(call step,metrics)
	$$(Q)$$(call copy_input,$$(call scheduler,$(1)),$$(METRICS)) \
		($$(METRICS) --format json) < $$(call input,$$(call scheduler,$(1)),$$(METRICS)) $$(INTO_TARGET)
endef
$(foreach method,$(METHODS),$(eval $(call method_rules,$(method))))

SAMPLE_SOURCES := $(PAPER)/settings/sample pipelines/sample.py stages/jcpd/linear.py stages/jcpd/schedule/parameter_sets/group2.toml \
	$(call sources,schedule metrics tools/check tools/bound)

$(SAMPLES): $(PAPER)/samples/%.json: $(PAPER)/%/ephemeris.arrow $(PAPER)/%/topology.arrow $(SAMPLE_SOURCES)
	@mkdir -p $(@D)
	$(call step,sample)
	$(Q)$(BIN)/python -m pipelines.sample $(SAMPLE_STATES) --files $(filter %.arrow,$^) $(INTO_TARGET)

# As a pattern rule, one run makes all its targets, in any version of make.
# The samples take longest, so they start first.
$(addprefix $(BUILD)/%/,$(PAPER_RESULTS)): $(SAMPLES) $(CASES:%=$(PAPER)/%.json) $(PAPER)/settings/results \
		$(wildcard pipelines/*.py pipelines/paper/*.py pipelines/paper/*.toml stages/jcpd/tools/figures/*.py)
	$(call step,results,$(PAPER)/summary.md)
	$(Q)$(BIN)/python -m pipelines.paper.results $(PAPER) $(SETTING_results)

# A scheduler of one's own, swapped in, checked, and compared with J-CPD.
GREEDY_DURATION = 1d
greedy: | $(INSTALLED)
	$(Q)$(MAKE) --no-print-directory plans BUILD=$(BUILD)/greedy DURATION=$(GREEDY_DURATION) USERS=64 METHODS='group2 greedy' \
		SCHEDULE_greedy='python pipelines/greedy.py'
	$(Q)$(BIN)/jcpd-metrics $(BUILD)/greedy/paper/64/group2.arrow $(BUILD)/greedy/paper/64/greedy.arrow
