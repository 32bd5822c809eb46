# Settings of openapi-python-client.
project_name_override: sojourn-client
package_name_override: sojourn_client
# "fcfs" is written as it is in JSON, with no class to import.
literal_enums: true
# So that an editor shows each field's meaning and unit.
docstrings_on_attributes: true
