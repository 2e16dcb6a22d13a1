// Every executor must print the same for this script, and record the same.
//sci:include records.sci
// %%
//sci:include functions.sci
// %%
//sci:include programs.sci
// %%
//sci:include tables.sci
// %%
//sci:include failures.sci
