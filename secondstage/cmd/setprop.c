/* setprop: asks init to set a system property. */
#include "common/cli/cli.h"
#include "secondstage/property/client.h"

static struct error *run(const struct strvec *operands)
{
	return property_request(operands->items[0], operands->items[1]);
}

static const struct cli_verb verb = {
	.operands = "NAME VALUE",
	.summary = "Set a system property",
	.example = "setprop persist.sys.timezone Europe/Lisbon",
	.options = (const struct cli_option[]){ { 0 } },
	.min_operands = 2,
	.max_operands = 2,
	.run = run,
};

int main(int argc, char **argv)
{
	const struct cli_program program = { "setprop", verb.summary,
					     (const struct cli_verb *const[]){ &verb, NULL } };

	/* A value such as -1 is no option. */
	if (argc == 3 && argv[1][0] != '-')
		return cli_main(&program, 4, (char *[]){ argv[0], "--", argv[1], argv[2], NULL });
	return cli_main(&program, argc, argv);
}
