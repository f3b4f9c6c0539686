/* Stands in for a firmware's command that needs hardware: it only succeeds. */
int main(void)
{
	return 0;
}
